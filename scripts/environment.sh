# Sourced by the scripts beside it. Moves to the top of the checkout and gives ensure_environment.
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# ensure_environment EXTRAS [FOLDER]: makes the virtual environment (.venv), installs what it lacks
# and puts it on PATH. Where a system ROS is sourced, it uses that in place of the `ros` extra.
ensure_environment() {
    local folder="$PWD/${2:-.venv}" options=() missing=() extra fingerprint
    local extras="${1//,/ }"
    if [ -n "${ROS_DISTRO:-}" ] && [ -n "${AMENT_PREFIX_PATH:-}" ]; then
        options=(--system-site-packages)
        extras=$(printf '%s\n' $extras | grep -v '^ros' || true)
    fi
    # The ROS wheels of another environment leave this behind, and ours would then not load.
    unset _ROS_WHEELS_BOOTSTRAP_COMPLETE
    if [ ! -x "$folder/bin/pip" ]; then
        "$(supported_python)" -m venv "${options[@]}" "$folder"
    fi
    fingerprint=$(cat setup.py <(pwd) | cksum)
    for extra in $extras; do
        [ "$(cat "$folder/.has-$extra" 2>/dev/null)" = "$fingerprint" ] || missing+=("$extra")
    done
    if [ ${#missing[@]} -gt 0 ]; then
        echo "Installing tincl_ros with the extras ${missing[*]} into $folder. This takes a few minutes." >&2
        "$folder/bin/pip" install --quiet --no-compile --editable ".[$(IFS=,; echo "${missing[*]}")]" >&2
        # pip would do this on one core. A few packages ship files that are not meant to compile.
        "$folder/bin/python" -m compileall -qq -j 0 -x '/tests/' "$folder/lib" tincl_ros > /dev/null 2>&1 || true
        for extra in "${missing[@]}"; do
            echo "$fingerprint" > "$folder/.has-$extra"
        done
    fi
    export PATH="$folder/bin:$PATH"
}

supported_python() {
    local candidate
    for candidate in ${PYTHON:-python3 python3.12 python3.11 python3.10}; do
        if "$candidate" -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 12))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "tincl_ros needs Python 3.10 to 3.12; name one in the variable PYTHON" >&2
    echo false
}
