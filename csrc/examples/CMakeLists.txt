foreach(name estimator monitor)
    add_executable(${name}_example ${name}.c)
    target_link_libraries(${name}_example resilient_fc::core)
endforeach()
