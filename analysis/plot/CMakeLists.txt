# Figures as SVG.
add_library(securend-plot STATIC
    plot.cc
    plot_axis.cc
    plot_data.cc)
target_link_libraries(securend-plot PUBLIC securend-common)
