"""ROS 1 and ROS 2 bags as logs. Imported only when a bag is read, as it needs `rosbags`."""

from skillmend.logs.bags.reading import read_bag

__all__ = ["read_bag"]
