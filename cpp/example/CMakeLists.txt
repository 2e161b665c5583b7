cmake_minimum_required(VERSION 3.20)
project(example LANGUAGES CXX)
# A later release serves a program that asks for an earlier one.
find_package(ultimax 0.1 REQUIRED)
find_package(ultimax 0.2 REQUIRED)
add_executable(example main.cpp)
target_link_libraries(example PRIVATE ultimax::ultimax)
