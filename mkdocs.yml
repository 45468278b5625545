site_name: humpbench
site_description: A test bench and digital twin of a railway sorting hump
strict: true
use_directory_urls: false # so that the built manual opens from a folder, with no server
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
  navigation_depth: 2
extra_css: [manual.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - What humpbench is: index.md
  - Start:
      - start/install.md
      - start/first-run.md
      - start/first-verdict.md
  - How-to:
      - how-to/example-firmware.md
      - how-to/pytest.md
      - how-to/logs.md
      - how-to/compare.md
      - how-to/live.md
      - how-to/influxdb.md
      - how-to/grafana.md
      - how-to/docker.md
      - how-to/export.md
      - how-to/judge.md
      - how-to/calibrate.md
      - how-to/shift.md
      - how-to/studies.md
      - how-to/yard-design.md
      - how-to/adviser.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/scenarios.md
      - reference/yards.md
      - reference/cut-lists.md
      - reference/tables.md
      - reference/signals.md
      - reference/links.md
      - reference/modbus.md
      - reference/mqtt.md
      - reference/opcua.md
      - reference/wiring.md
      - reference/verdicts.md
      - reference/acceptance.md
      - reference/faults.md
      - reference/diagnosis.md
      - reference/record.md
      - reference/twin.md
      - reference/plants.md
      - reference/locomotive.md
      - reference/shunting.md
      - reference/planning.md
      - reference/humping-speed.md
      - reference/plan-checks.md
      - reference/adviser-network.md
      - reference/limits.md
      - reference/bibliography.md
  - Results:
      - results/verdict-measurements.md
      - results/plant-measurements.md
      - results/measurements.md
      - results/validation.md
      - results/study-accuracy.md
      - results/study-cost.md
      - results/study-necks.md
      - results/gravity.md
  - Development:
      - development/architecture.md
      - development/extending.md
      - development/working-on-the-code.md
