# colcon runs this file directly; pip runs it through setup.py, which defines SKBUILD.
cmake_minimum_required(VERSION 3.20)

# Their rclpy lacks event handlers and publisher counts, and discovery has no range.
if("$ENV{ROS_DISTRO}" MATCHES "^(foxy|galactic|humble)$")
  message(FATAL_ERROR " msrpa_ros needs ROS 2 Jazzy or later, not $ENV{ROS_DISTRO}: "
    "upgrade, or run `make demo` in a shell without ROS")
endif()

project(msrpa_ros)

# The message wheels export include folders of the machine that built them.
function(mend_message_wheels)
  foreach(package IN LISTS ARGN)
    set(target ${package}::${package}__rosidl_generator_py)
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    foreach(folder IN LISTS folders)
      if(IS_ABSOLUTE "${folder}" AND NOT EXISTS "${folder}")
        set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
      endif()
    endforeach()
  endforeach()
endfunction()

if(SKBUILD)
  add_subdirectory(for_pip/tf2_msgs)  # first, so that it inherits none of ament's variables
endif()

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
mend_message_wheels(builtin_interfaces std_msgs)

file(GLOB messages RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

foreach(kind IN ITEMS agent clock controller monitor operator robot)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${kind})
endforeach()
if(NOT SKBUILD)
  install(PROGRAMS scripts/msrpa DESTINATION bin)
  install(PROGRAMS scripts/msrpa DESTINATION lib/${PROJECT_NAME})
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(launch_tests test/launch TIMEOUT 900)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# The generator has claimed the Python package of this name. The sources join it, and their
# __init__.py must replace its empty one, which from Lyrical on is installed by ament_package().
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE
  PATTERN *.pyc EXCLUDE
)
