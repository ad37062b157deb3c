# Sourced by the other scripts, with $root set: makes and enters a virtual environment.
# With a sourced ROS it builds on that ROS's Python. With none, rclpy comes from wheels.

# The wheels restart Python once and leave this mark, which would keep other wheels from loading.
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE

if [ -n "${ROS_DISTRO:-}" ]; then
  python=${PYTHON:-python3}
  "$python" -c 'import rclpy' 2>/dev/null || python=/usr/bin/python3
  venv=$root/.venv-$ROS_DISTRO
  options=(--system-site-packages)
  extras=fast$extras
else
  python=${PYTHON:-python3}
  venv=$root/.venv
  options=()
  extras=ros,fast$extras
fi

stamp="$extras $(cksum <"$root/setup.py")"
if ! grep -qxF "$stamp" "$venv/installed" 2>/dev/null; then
  if ! "$python" -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' \
    && [ -z "${ROS_DISTRO:-}" ]; then
    echo "The ROS wheels need Python 3.10 to 3.13. Name one, as in: PYTHON=python3.12 $0" >&2
    exit 2
  fi
  echo "Installing into $venv (first run only)" >&2
  if ! "$python" -m venv "${options[@]}" "$venv"; then
    echo "Could not make a virtual environment. On Ubuntu: sudo apt install python3-venv" >&2
    exit 2
  fi
  "$venv/bin/python" -m pip install --quiet --editable "$root[$extras]"
  echo "$stamp" >>"$venv/installed"
fi
export PATH=$venv/bin:$PATH
