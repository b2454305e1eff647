cmake_minimum_required(VERSION 3.20)
project(rulega_ros)

option(RULEGA_IN_PLACE "Leave code and data in the source folder, as scripts/env does" OFF)
option(RULEGA_UNITY_BUILD "Compile C++ type supports as one file each (tried on Jazzy and Kilted)" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
include(cmake/check_versions.cmake)

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS
  action/*.action msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces)

# Each generated C++ file spends nearly all of its time on the same headers. Those of
# introspection_cpp cannot be joined, since they specialise templates that others have used.
foreach(support cpp fastrtps_c fastrtps_cpp)
  if(RULEGA_UNITY_BUILD AND TARGET ${PROJECT_NAME}__rosidl_typesupport_${support})
    set_target_properties(${PROJECT_NAME}__rosidl_typesupport_${support}
      PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_compile_options(${PROJECT_NAME}__rosidl_typesupport_${support}
      PRIVATE -Wno-redundant-decls)
  endif()
endforeach()

# CMake exports no include folder from inside the source folder, where scripts/env keeps NumPy.
set(python_support ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${python_support})
  get_target_property(folders ${python_support} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "/numpy/")
    set_property(TARGET ${python_support} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${folders})
  endif()
endif()

function(install_executable name module destination)
  set(script "${PROJECT_BINARY_DIR}/executables/${name}")
  configure_file(cmake/executable.py.in "${script}" @ONLY FILE_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION "${destination}")
endfunction()

foreach(node adapter arm_controller dashboard demo gazebo_cell plant scheduler simulated_robots)
  install_executable(${node} rulega_ros.nodes.${node} lib/${PROJECT_NAME})
endforeach()
install_executable(rulega rulega_ros.cli.main bin)

if(NOT RULEGA_IN_PLACE)
  include(cmake/install_sources.cmake)
  include(cmake/add_tests.cmake)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
