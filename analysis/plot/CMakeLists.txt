# Figures as SVG.
add_library(securend-plot STATIC
    map.cc
    plot.cc
    plot_axis.cc
    plot_data.cc
    svg_text.cc)
target_link_libraries(securend-plot PUBLIC securend-common)
