<?xml version="1.0"?>
<!-- An example: a small industrial arm with a spherical wrist. It describes no real product. -->
<robot name="six_axis">
  <link name="base_link">
    <collision>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.08" length="0.2"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0 0 0.1"/>
      <mass value="8"/>
      <inertia ixx="0.04" iyy="0.04" izz="0.03" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="turret">
    <collision>
      <origin xyz="0.02 0 0.09"/>
      <geometry><box size="0.14 0.12 0.18"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0.02 0 0.09"/>
      <mass value="5"/>
      <inertia ixx="0.02" iyy="0.02" izz="0.015" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="upper_arm">
    <collision>
      <origin xyz="0 0 0.18"/>
      <geometry><cylinder radius="0.04" length="0.36"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0 0 0.18"/>
      <mass value="4"/>
      <inertia ixx="0.047" iyy="0.047" izz="0.004" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="elbow_housing">
    <collision>
      <origin xyz="0.03 0 0.03"/>
      <geometry><box size="0.14 0.08 0.09"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0.03 0 0.03"/>
      <mass value="2.5"/>
      <inertia ixx="0.003" iyy="0.005" izz="0.005" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="forearm">
    <collision>
      <origin xyz="0.14 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.03" length="0.28"/></geometry>
    </collision>
    <inertial>
      <origin xyz="0.13 0 0"/>
      <mass value="1.5"/>
      <inertia ixx="0.001" iyy="0.009" izz="0.009" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="hand"/>
  <link name="flange">
    <collision>
      <origin xyz="-0.04 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.028" length="0.08"/></geometry>
    </collision>
    <inertial>
      <origin xyz="-0.04 0 0"/>
      <mass value="0.6"/>
      <inertia ixx="0.0002" iyy="0.0004" izz="0.0004" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="tool0"/>

  <joint name="waist" type="revolute">
    <parent link="base_link"/>
    <child link="turret"/>
    <origin xyz="0 0 0.2"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.967" upper="2.967" velocity="3.14" effort="200"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0.05 0 0.15"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.92" upper="2.269" velocity="3.14" effort="200"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="elbow_housing"/>
    <origin xyz="0 0 0.36"/>
    <axis xyz="0 1 0"/>
    <limit lower="-3.491" upper="1.222" velocity="3.49" effort="100"/>
  </joint>
  <joint name="forearm_roll" type="revolute">
    <parent link="elbow_housing"/>
    <child link="forearm"/>
    <origin xyz="0.1 0 0.04"/>
    <axis xyz="1 0 0"/>
    <limit lower="-3.316" upper="3.316" velocity="5.24" effort="30"/>
  </joint>
  <joint name="wrist_pitch" type="revolute">
    <parent link="forearm"/>
    <child link="hand"/>
    <origin xyz="0.28 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.182" upper="2.182" velocity="5.24" effort="30"/>
  </joint>
  <joint name="tool_roll" type="revolute">
    <parent link="hand"/>
    <child link="flange"/>
    <origin xyz="0.08 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-6.283" upper="6.283" velocity="6.98" effort="15"/>
  </joint>
  <joint name="flange_to_tool0" type="fixed">
    <parent link="flange"/>
    <child link="tool0"/>
    <origin rpy="0 1.5707963267948966 0"/>
  </joint>
</robot>
