# Programs built against an installed Slinky:
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.25)
project(slinky_examples LANGUAGES C CXX)

set(PARTS core client CACHE STRING "Which of the two programs to build")
find_package(slinky 0.1 REQUIRED COMPONENTS ${PARTS})

foreach(part IN LISTS PARTS)
  add_executable(with_${part} with_${part}.cc)
  target_link_libraries(with_${part} PRIVATE slinky::${part})
endforeach()
