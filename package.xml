<?xml version="1.0"?>
<package format="3">
  <name>tincl_ros</name>
  <version>0.1.0</version>
  <description>Early, readable classification of another driver with Signal Temporal Logic</description>
  <maintainer email="maintainers@tincl-ros.invalid">tincl_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>rclpy</exec_depend>
  <exec_depend>python3-numpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
