# Builds and tests on the ROS 2 that apt ships. The weekly run notices what a new release breaks.
name: ROS 2 from apt

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.distro }}, ${{ matrix.rmw }}
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        distro: [jazzy, kilted]
        rmw: [rmw_fastrtps_cpp, rmw_cyclonedds_cpp]
    container:
      image: ros:${{ matrix.distro }}-ros-base
      # The tests make network namespaces of their own, and need a process that reaps orphans.
      options: --privileged --init
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
      RMW_IMPLEMENTATION: ${{ matrix.rmw }}
    steps:
      - uses: actions/checkout@v4
      - name: Install the current packages
        run: |
          apt-get update
          apt-get dist-upgrade -y
          apt-get install -y faketime iproute2 python3-venv "ros-$ROS_DISTRO-rmw-cyclonedds-cpp"
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install -y --from-paths . --ignore-src
      - name: Build and test
        # CI=true would fail the tests that skip here: Ubuntu has Chromium only as a snap, and
        # `confine` needs Fast DDS.
        run: |
          # shellcheck source=/dev/null
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          CI=false make test
