# HiGHS compiles in well under half the time when its sources share their headers.
set(CMAKE_UNITY_BUILD ON CACHE BOOL "")
set(CMAKE_UNITY_BUILD_UNIQUE_ID HIGHS_UNITY_ID CACHE STRING "")
