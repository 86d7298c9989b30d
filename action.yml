name: Alarm triage
description: Confirm or refute the alarms of C static analyzers, and report those that are left.
branding:
  icon: filter
  color: green

inputs:
  arguments:
    description: A command and its arguments, such as `run alarms.sarif src/*.c`. Split at spaces, with wildcards expanded.
    default: scan
  fail-on:
    description: The verdicts that fail the job, with commas between them.
    default: confirmed
  baseline:
    description: An earlier output. Only what is new or worse fails the job.
    default: ""
  base-ref:
    description: A branch or commit to triage first, with the same arguments, as the baseline.
    default: ""
  folder:
    description: Where the reports go.
    default: triage-reports
  upload:
    description: Whether to send the open alarms to code scanning, which needs the permission `security-events`.
    default: "true"

runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v5
      with:
        python-version: "3.12"
        update-environment: false

    - name: Install
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
      run: |
        "$PYTHON" -m venv "$RUNNER_TEMP/alarm-triage"
        "$RUNNER_TEMP/alarm-triage/bin/pip" install --quiet "$GITHUB_ACTION_PATH"

    # The inputs arrive as variables, so that none of them is read as a command.
    - name: Triage
      id: triage
      shell: bash
      env:
        ARGUMENTS: ${{ inputs.arguments }}
        FAIL_ON: ${{ inputs.fail-on }}
        BASELINE: ${{ inputs.baseline }}
        BASE_REF: ${{ inputs.base-ref }}
        DEFAULT_BRANCH: ${{ github.event.repository.default_branch }}
        FOLDER: ${{ inputs.folder }}
      run: |
        triage="$RUNNER_TEMP/alarm-triage/bin/triage"
        note() { printf '%s\n\n' "$1" | tee -a "$GITHUB_STEP_SUMMARY"; }
        commit_of() {
          if [[ "$1" =~ ^0+$ ]]; then return 1; fi
          if [[ "$1" =~ ^[0-9a-f]{40,}$ ]] && git rev-parse --quiet --verify "$1^{commit}"; then return; fi
          local depth=
          if [ "$(git rev-parse --is-shallow-repository)" = true ]; then depth=--depth=1; fi
          git fetch --quiet $depth -- origin "$1" && git rev-parse --verify "FETCH_HEAD^{commit}"
        }
        if [ -n "$BASE_REF" ]; then
          # A branch's first push has a base of zeros, and after a force push the base may be gone.
          commit=$(commit_of "$BASE_REF") || commit=
          # The default branch cannot stand in for its own base: it would excuse every alarm.
          if [ -z "$commit" ] && [ -n "$DEFAULT_BRANCH" ] && [ "$GITHUB_REF" != "refs/heads/$DEFAULT_BRANCH" ]; then
            commit=$(commit_of "refs/heads/$DEFAULT_BRANCH") || commit=
            if [ -n "$commit" ]; then note "The base was not found, so the default branch is the baseline."; fi
          fi
          base=$(mktemp -d "$RUNNER_TEMP/base.XXXXXX")
          if [ -n "$commit" ] && git worktree add --quiet --detach "$base" "$commit"; then
            (cd "$base" && "$triage" $ARGUMENTS -o "$base.sarif" > /dev/null) || true
            git worktree remove --force "$base"
          fi
          if [ -f "$base.sarif" ]; then BASELINE="$base.sarif"; else note "The base was not triaged, so it excuses nothing."; fi
        fi
        mkdir -p "$FOLDER"
        rm -f "$FOLDER/triage.sarif"
        status=0
        "$triage" $ARGUMENTS -o "$FOLDER/triage.sarif" ${FAIL_ON:+--fail-on "$FAIL_ON"} ${BASELINE:+--baseline "$BASELINE"} || status=$?
        if [ "$status" -gt 1 ]; then exit "$status"; fi
        "$triage" report "$FOLDER/triage.sarif" --html "$FOLDER/triage.html" --github "$FOLDER/github.sarif" --markdown - >> "$GITHUB_STEP_SUMMARY"
        echo "status=$status" >> "$GITHUB_OUTPUT"

    - if: inputs.upload == 'true'
      uses: github/codeql-action/upload-sarif@v4
      with:
        sarif_file: ${{ inputs.folder }}/github.sarif
        category: alarm-triage

    - name: Pass or fail
      shell: bash
      env:
        STATUS: ${{ steps.triage.outputs.status }}
      run: exit "$STATUS"
