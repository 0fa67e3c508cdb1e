#!/bin/bash
# Submit this from its own folder, which all nodes must share. Submit it again to resume a stopped run.
# COUNTERPLAN names the binary if it is not on the PATH, and CENTRE_PORT the centre's port.
#SBATCH --job-name=counterplan
#SBATCH --ntasks=@TASKS@
#SBATCH --no-kill
#SBATCH --signal=B:TERM@@GRACE@

counterplan=${COUNTERPLAN:-counterplan}
port=${CENTRE_PORT:-$((20000 + SLURM_JOB_ID % 10000))}
centre_host=$(hostname)
restarts=@RESTARTS@
[ -d parties/centre ] || { echo "submit this script from its own folder" >&2; exit 2; }
command -v "$counterplan" >/dev/null || { echo "$counterplan is not on the PATH; set COUNTERPLAN" >&2; exit 2; }

mapfile -t nodes < <(srun printenv SLURMD_NODENAME)
[ ${#nodes[@]} -gt 0 ] || exit 1
members=()
tasks=0

# Starts a command again while it fails. Code 5 says that the run has been stopped.
keep_up() {
    (
        trap 'kill "$step" 2>/dev/null; wait; exit' TERM
        for ((try = 0; try <= restarts; try++)); do
            "$@" &
            step=$!
            wait "$step"
            case $? in 0 | 5) break ;; esac
            sleep 1
        done
    ) &
    members+=($!)
}

# Each new try goes to the next task's node.
on_a_node() {
    exec srun --overlap --nodes=1 --ntasks=1 --nodelist="${nodes[(tasks + try) % ${#nodes[@]}]}" "$@"
}

start_agent() {
    keep_up on_a_node "$counterplan" "$@"
    tasks=$((tasks + 1))
}

start_branch() {
    keep_up "$counterplan" "$@"
}

# Slurm sends TERM before the job's time is up. The centre then stops, ready to resume.
run_centre() {
    local code centre ending=
    trap 'ending=yes; kill "$centre" 2>/dev/null' TERM
    for ((try = 0; try <= restarts; try++)); do
        "$counterplan" "$@" &
        centre=$!
        wait "$centre"
        code=$?
        [ -z "$ending" ] || { wait "$centre"; code=$?; break; }
        case $code in 0 | 2 | 5) break ;; esac
        sleep 1
    done
    kill "${members[@]}" 2>/dev/null
    wait
    exit "$code"
}
