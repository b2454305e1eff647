# Installs the Python package, its compiled kernels and the data folders.

# ament_python_install_package would collide with the package of the same name that holds the
# generated messages, so the code goes into that package's folder.
set(package_folder "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
install(DIRECTORY rulega_ros/ DESTINATION "${package_folder}"
  PATTERN "*.pyc" EXCLUDE PATTERN "*.so" EXCLUDE PATTERN "__pycache__" EXCLUDE)

# The generated package has an empty __init__.py. Up to Kilted it is installed before ours, and
# from Lyrical on after it. With the same content in both, the order does not matter.
configure_file(rulega_ros/__init__.py
  "${PROJECT_BINARY_DIR}/rosidl_generator_py/${PROJECT_NAME}/__init__.py" COPYONLY)

# setup.py knows which files are kernels, and compiles only those that changed.
set(kernel_folder "${PROJECT_BINARY_DIR}/kernels")
add_custom_target(kernels ALL
  COMMAND "${CMAKE_COMMAND}" -E env "RULEGA_CYTHON_DIR=${kernel_folder}/c"
    "${Python3_EXECUTABLE}" setup.py --quiet build_ext
    --build-lib "${kernel_folder}/lib" --build-temp "${kernel_folder}/objects"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Compiling the planner's kernels"
  VERBATIM)
install(DIRECTORY "${kernel_folder}/lib/rulega_ros/" DESTINATION "${package_folder}")

foreach(folder config examples launch schemas worlds)
  if(EXISTS "${PROJECT_SOURCE_DIR}/${folder}")
    install(DIRECTORY ${folder} DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)
  endif()
endforeach()
