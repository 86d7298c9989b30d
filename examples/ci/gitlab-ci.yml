# Save as .gitlab-ci.yml. Set ALARM_TRIAGE to git+URL of your copy of alarm-triage.
triage:
  image: python:3.12
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  before_script:
    - pip install "$ALARM_TRIAGE"
  script:
    - base=$(mktemp -d)
    - git fetch origin "${CI_MERGE_REQUEST_DIFF_BASE_SHA:-$CI_COMMIT_SHA}"
    - git worktree add --detach "$base" FETCH_HEAD
    - (cd "$base" && triage check -o base.sarif)
    - triage check -o triage.sarif
    - triage report triage.sarif --gitlab quality.json --html triage.html --baseline "$base/base.sarif" --fail-on confirmed
  artifacts:
    when: always
    paths: [triage.sarif, triage.html]
    reports:
      codequality: quality.json
