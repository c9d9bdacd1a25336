find_package(Qt6 6.2 QUIET COMPONENTS Widgets PrintSupport)
find_package(QCustomPlotQt6 QUIET)
if(NOT (Qt6_FOUND AND QCustomPlotQt6_FOUND))
    message(STATUS "securend-gui is left out: it needs Qt 6 and QCustomPlot")
    return()
endif()

# What the window shows and does, without Qt.
add_library(securend-gui-model STATIC
    model/bench_figures.cc
    model/comparison.cc
    model/decision_figures.cc
    model/document.cc
    model/flight_figures.cc
    model/history.cc
    model/jobs.cc
    model/links.cc
    model/methods.cc
    model/network.cc
    model/opened_run.cc
    model/position_fit.cc
    model/session.cc
    model/spectrum_tap.cc
    model/survey.cc
    model/tables.cc
    model/toml_edits.cc
    model/words.cc
    model/worker.cc)
target_link_libraries(securend-gui-model
    PUBLIC securend-cache securend-check securend-run-folder securend-uhd
    PRIVATE securend-burst securend-survey)
# Much of it goes through every sample or decision.
target_compile_options(securend-gui-model PRIVATE -O1)

add_library(securend-gui-widgets STATIC
    widgets/bars.cc
    widgets/calibration_view.cc
    widgets/controls.cc
    widgets/decisions_view.cc
    widgets/main_window.cc
    widgets/map_labels.cc
    widgets/map_painter.cc
    widgets/map_view.cc
    widgets/menus.cc
    widgets/network_view.cc
    widgets/parts.cc
    widgets/plot.cc
    widgets/plot_views.cc
    widgets/protocols_view.cc
    widgets/scenario_view.cc
    widgets/survey_view.cc
    widgets/table_view.cc
    widgets/theme.cc)
target_compile_options(securend-gui-widgets PRIVATE -O0)
target_link_libraries(securend-gui-widgets
    PUBLIC securend-gui-model Qt6::Widgets
    PRIVATE QCustomPlotQt6::QCustomPlotQt6)

add_executable(securend-gui main.cc)
target_compile_definitions(securend-gui PRIVATE SECUREND_VERSION="${PROJECT_VERSION}")
target_compile_options(securend-gui PRIVATE -O0)
target_link_libraries(securend-gui PRIVATE securend-gui-widgets)
