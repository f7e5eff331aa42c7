<?xml version="1.0"?>
<!-- The Fetch mobile manipulator in boxes and cylinders. Joint origins, limits and masses are the
     figures that Fetch Robotics published; the solids and their inertias are ours. The base is
     drawn 1 cm above the floor and has no wheels. -->
<robot name="fetch">
  <link name="base_link">
    <inertial>
      <origin xyz="0 0 0.185"/>
      <mass value="70.13"/>
      <inertia ixx="2.1" iyy="2.1" izz="2.8" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.185"/>
      <geometry><cylinder radius="0.28" length="0.35"/></geometry>
    </collision>
  </link>

  <joint name="torso_fixed_joint" type="fixed">
    <parent link="base_link"/>
    <child link="torso_fixed_link"/>
    <origin xyz="-0.086875 0 0.377425"/>
  </joint>
  <link name="torso_fixed_link">
    <inertial>
      <origin xyz="-0.105 0 0.22"/>
      <mass value="13.28"/>
      <inertia ixx="0.33" iyy="0.27" izz="0.13" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="-0.105 0 0.22"/>
      <geometry><box size="0.17 0.3 0.46"/></geometry>
    </collision>
  </link>

  <joint name="torso_lift_joint" type="prismatic">
    <parent link="base_link"/>
    <child link="torso_lift_link"/>
    <origin xyz="-0.086875 0 0.37743"/>
    <axis xyz="0 0 1"/>
    <limit lower="0" upper="0.38615" velocity="0.1" effort="450"/>
  </joint>
  <link name="torso_lift_link">
    <inertial>
      <origin xyz="-0.084 0 0.289"/>
      <mass value="10.78"/>
      <inertia ixx="0.4" iyy="0.35" izz="0.16" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="-0.09 0 0.29"/>
      <geometry><box size="0.22 0.34 0.58"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.11 0 0.24"/>
      <geometry><cylinder radius="0.065" length="0.1"/></geometry>
    </collision>
  </link>

  <joint name="head_pan_joint" type="revolute">
    <parent link="torso_lift_link"/>
    <child link="head_pan_link"/>
    <origin xyz="0.053125 0 0.603001"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.57" upper="1.57" velocity="1.57" effort="0.32"/>
  </joint>
  <link name="head_pan_link">
    <inertial>
      <origin xyz="0 0 0.06"/>
      <mass value="2.256"/>
      <inertia ixx="0.012" iyy="0.012" izz="0.018" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.06"/>
      <geometry><cylinder radius="0.125" length="0.12"/></geometry>
    </collision>
  </link>

  <joint name="head_tilt_joint" type="revolute">
    <parent link="head_pan_link"/>
    <child link="head_tilt_link"/>
    <origin xyz="0.14253 0 0.057999"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.76" upper="1.45" velocity="1.57" effort="0.68"/>
  </joint>
  <link name="head_tilt_link">
    <inertial>
      <origin xyz="0.005 0 0.008"/>
      <mass value="0.909"/>
      <inertia ixx="0.0058" iyy="0.0013" izz="0.0057" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0.005 0 0.0075"/>
      <geometry><box size="0.09 0.26 0.095"/></geometry>
    </collision>
  </link>

  <joint name="head_camera_joint" type="fixed">
    <parent link="head_tilt_link"/>
    <child link="head_camera_link"/>
    <origin xyz="0.055 0 0.0225"/>
  </joint>
  <link name="head_camera_link"/>

  <joint name="head_camera_rgb_joint" type="fixed">
    <parent link="head_camera_link"/>
    <child link="head_camera_rgb_frame"/>
    <origin xyz="0 0.02 0"/>
  </joint>
  <link name="head_camera_rgb_frame"/>

  <joint name="head_camera_rgb_optical_joint" type="fixed">
    <parent link="head_camera_rgb_frame"/>
    <child link="head_camera_rgb_optical_frame"/>
    <origin xyz="0 0 0" rpy="-1.5707963 0 -1.5707963"/>
  </joint>
  <link name="head_camera_rgb_optical_frame"/>

  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="torso_lift_link"/>
    <child link="shoulder_pan_link"/>
    <origin xyz="0.119525 0 0.34858"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.6056" upper="1.6056" velocity="1.256" effort="33.82"/>
  </joint>
  <link name="shoulder_pan_link">
    <inertial>
      <origin xyz="0.043 -0.014 0.031"/>
      <mass value="2.559"/>
      <inertia ixx="0.0071" iyy="0.015" izz="0.013" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.015"/>
      <geometry><cylinder radius="0.06" length="0.13"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.117 -0.0375 0.06" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.06" length="0.075"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_pan_link"/>
    <child link="shoulder_lift_link"/>
    <origin xyz="0.117 0 0.06"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.221" upper="1.518" velocity="1.454" effort="131.76"/>
  </joint>
  <link name="shoulder_lift_link">
    <inertial>
      <origin xyz="0.059 0.016 0"/>
      <mass value="2.662"/>
      <inertia ixx="0.0049" iyy="0.012" izz="0.012" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0.0375 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.06" length="0.075"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.105 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.056" length="0.11"/></geometry>
    </collision>
  </link>

  <joint name="upperarm_roll_joint" type="continuous">
    <parent link="shoulder_lift_link"/>
    <child link="upperarm_roll_link"/>
    <origin xyz="0.219 0 0"/>
    <axis xyz="1 0 0"/>
    <limit velocity="1.571" effort="76.94"/>
  </joint>
  <link name="upperarm_roll_link">
    <inertial>
      <origin xyz="0.052 -0.012 0"/>
      <mass value="2.331"/>
      <inertia ixx="0.0041" iyy="0.013" izz="0.013" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0.013 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.056" length="0.144"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.133 -0.036 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.055" length="0.072"/></geometry>
    </collision>
  </link>

  <joint name="elbow_flex_joint" type="revolute">
    <parent link="upperarm_roll_link"/>
    <child link="elbow_flex_link"/>
    <origin xyz="0.133 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.251" upper="2.251" velocity="1.521" effort="66.18"/>
  </joint>
  <link name="elbow_flex_link">
    <inertial>
      <origin xyz="0.061 0.015 0"/>
      <mass value="2.13"/>
      <inertia ixx="0.0037" iyy="0.0089" izz="0.0092" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0.036 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.055" length="0.072"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.1025 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.055" length="0.105"/></geometry>
    </collision>
  </link>

  <joint name="forearm_roll_joint" type="continuous">
    <parent link="elbow_flex_link"/>
    <child link="forearm_roll_link"/>
    <origin xyz="0.197 0 0"/>
    <axis xyz="1 0 0"/>
    <limit velocity="1.571" effort="29.35"/>
  </joint>
  <link name="forearm_roll_link">
    <inertial>
      <origin xyz="0.039 -0.025 0"/>
      <mass value="1.656"/>
      <inertia ixx="0.0037" iyy="0.0067" izz="0.008" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0.0015 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.055" length="0.087"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.1 -0.065 0"/>
      <geometry><box size="0.14 0.04 0.09"/></geometry>
    </collision>
  </link>

  <joint name="wrist_flex_joint" type="revolute">
    <parent link="forearm_roll_link"/>
    <child link="wrist_flex_link"/>
    <origin xyz="0.1245 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.16" upper="2.16" velocity="2.268" effort="25.7"/>
  </joint>
  <link name="wrist_flex_link">
    <inertial>
      <origin xyz="0.026 0.007 0"/>
      <mass value="1.725"/>
      <inertia ixx="0.0027" iyy="0.0041" izz="0.0045" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0.012 0" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.052" length="0.112"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.0675 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.05" length="0.075"/></geometry>
    </collision>
  </link>

  <joint name="wrist_roll_joint" type="continuous">
    <parent link="wrist_flex_link"/>
    <child link="wrist_roll_link"/>
    <origin xyz="0.1385 0 0"/>
    <axis xyz="1 0 0"/>
    <limit velocity="2.268" effort="7.36"/>
  </joint>
  <link name="wrist_roll_link">
    <inertial>
      <origin xyz="-0.002 0 0"/>
      <mass value="0.135"/>
      <inertia ixx="0.00015" iyy="0.00012" izz="0.00012" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="-0.0015 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.047" length="0.063"/></geometry>
    </collision>
  </link>

  <joint name="gripper_axis" type="fixed">
    <parent link="wrist_roll_link"/>
    <child link="gripper_link"/>
    <origin xyz="0.16645 0 0"/>
  </joint>
  <link name="gripper_link">
    <inertial>
      <origin xyz="-0.083 0 0"/>
      <mass value="1.518"/>
      <inertia ixx="0.0025" iyy="0.0021" izz="0.0032" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="-0.083 0 0"/>
      <geometry><box size="0.106 0.12 0.072"/></geometry>
    </collision>
  </link>

  <joint name="r_gripper_finger_joint" type="prismatic">
    <parent link="gripper_link"/>
    <child link="r_gripper_finger_link"/>
    <origin xyz="0 0.015425 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="0" upper="0.05" velocity="0.05" effort="60"/>
  </joint>
  <link name="r_gripper_finger_link">
    <inertial>
      <origin xyz="0 -0.008 0"/>
      <mass value="0.08"/>
      <inertia ixx="5.8e-06" iyy="2.9e-05" izz="2.5e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 -0.008425 0"/>
      <geometry><box size="0.06 0.014 0.026"/></geometry>
    </collision>
  </link>

  <joint name="l_gripper_finger_joint" type="prismatic">
    <parent link="gripper_link"/>
    <child link="l_gripper_finger_link"/>
    <origin xyz="0 -0.015425 0"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.05" velocity="0.05" effort="60"/>
  </joint>
  <link name="l_gripper_finger_link">
    <inertial>
      <origin xyz="0 0.008 0"/>
      <mass value="0.08"/>
      <inertia ixx="5.8e-06" iyy="2.9e-05" izz="2.5e-05" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0.008425 0"/>
      <geometry><box size="0.06 0.014 0.026"/></geometry>
    </collision>
  </link>
</robot>
