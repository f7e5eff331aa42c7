<!-- A UR5e with a Robotiq 2F-85, from the makers' own description packages. -->
<robot name="cell" xmlns:xacro="http://wiki.ros.org/xacro">
  <xacro:include filename="$(find ur_description)/urdf/ur.urdf.xacro"/>
  <xacro:include filename="$(find robotiq_description)/urdf/robotiq_2f_85_macro.urdf.xacro"/>
  <xacro:robotiq_gripper name="hand" prefix="" parent="tool0" include_ros2_control="false">
    <origin/>
  </xacro:robotiq_gripper>
</robot>
