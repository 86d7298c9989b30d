# Save as .github/workflows/triage.yml. OWNER is the account that has your copy of alarm-triage.
name: Triage
on:
  pull_request:
  push:
    branches: [main]
permissions:
  contents: read
  security-events: write
jobs:
  triage:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: OWNER/alarm-triage@main
        with:
          arguments: check
          base-ref: ${{ github.event.pull_request.base.sha || github.event.before }}
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: triage
          path: triage-reports
