import os

collect_ignore = [] if os.environ.get("SKILLMEND_TEST_ROS") else ["test_over_ros.py"]
