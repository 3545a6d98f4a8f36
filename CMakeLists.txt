# colcon runs this file directly; pip runs it through setup.py, which defines SKBUILD.
cmake_minimum_required(VERSION 3.20)
project(msrpa_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# The message wheels export include folders of the machine that built them.
foreach(package IN ITEMS builtin_interfaces std_msgs)
  set(target ${package}::${package}__rosidl_generator_py)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  foreach(folder IN LISTS folders)
    if(IS_ABSOLUTE "${folder}" AND NOT EXISTS "${folder}")
      set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
    endif()
  endforeach()
endforeach()

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Ack.msg
  msg/AgentState.msg
  msg/Broadcast.msg
  msg/Lie.msg
  msg/Tick.msg
  msg/TrackingError.msg
  DEPENDENCIES std_msgs
)

# The generator has claimed the Python package of this name, so ament_python_install_package
# cannot. The sources join it afterwards, and their __init__.py replaces its empty one.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE
  PATTERN *.pyc EXCLUDE
)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

if(NOT SKBUILD)
  install(PROGRAMS scripts/msrpa DESTINATION bin)
  install(PROGRAMS scripts/msrpa DESTINATION lib/${PROJECT_NAME})
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(launch_tests test/launch TIMEOUT 600)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
