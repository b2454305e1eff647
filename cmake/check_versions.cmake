# Refuses, with the reason, a system on which the package would build and then not run.

# Humble has ament_cmake 1.3, and every later distribution 2 or more.
if(ament_cmake_VERSION VERSION_LESS 2)
  message(FATAL_ERROR
    "rulega_ros needs ROS 2 Jazzy or later, and this is Humble or older "
    "(ament_cmake ${ament_cmake_VERSION}). Its rclpy has no rclpy.event_handler, and it cannot "
    "keep discovery on one machine with ROS_AUTOMATIC_DISCOVERY_RANGE.")
endif()

execute_process(
  COMMAND "${Python3_EXECUTABLE}" -c "import Cython; print(Cython.__version__)"
  OUTPUT_VARIABLE cython_version OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT cython_version)
  set(cython_version "none")
endif()
if(NOT cython_version VERSION_GREATER_EQUAL 3)
  message(FATAL_ERROR
    "rulega_ros needs Cython 3 or later to compile its planner, and ${Python3_EXECUTABLE} has "
    "${cython_version}. From Ubuntu 24.04 on: apt install cython3")
endif()
