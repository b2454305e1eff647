# Gives `colcon test` one test for each folder or file of test/, run on the installed package.

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  file(GLOB test_files RELATIVE "${PROJECT_SOURCE_DIR}/test" test/test_*.py test/*/test_*.py)
  list(TRANSFORM test_files REPLACE "/.*" "" OUTPUT_VARIABLE suites)
  list(REMOVE_DUPLICATES suites)
  # The benchmarks are not installed, but the planner's tests use their generators of problems.
  file(CREATE_LINK "${PROJECT_SOURCE_DIR}/benchmarks" "${PROJECT_BINARY_DIR}/benchmarks" SYMBOLIC)
  list(REMOVE_ITEM suites benchmarks stacks)
  foreach(suite ${suites})
    get_filename_component(name "${suite}" NAME_WE)
    # The source folder has neither messages nor kernels, so it must stay off Python's path.
    ament_add_pytest_test(${name} "test/${suite}"
      WORKING_DIRECTORY "${PROJECT_BINARY_DIR}"
      ENV "PYTEST_ADDOPTS=--override-ini=pythonpath="
      TIMEOUT 1200)
  endforeach()

  # Whichever of the two a distribution installs last, it must be ours.
  add_test(NAME build_system_init_file COMMAND "${CMAKE_COMMAND}" -E compare_files
    "${PROJECT_SOURCE_DIR}/rulega_ros/__init__.py"
    "${PROJECT_BINARY_DIR}/rosidl_generator_py/${PROJECT_NAME}/__init__.py")
endif()
