cmake_minimum_required(VERSION 3.20)
project(liar_node NONE)

find_package(ament_cmake REQUIRED)
install(PROGRAMS liar.py DESTINATION lib/${PROJECT_NAME} RENAME liar)
ament_package()
