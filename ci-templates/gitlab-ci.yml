# Sends each test report to a srgm-stream daemon, and then gates on that build. It needs only bash
# and curl, in version 7.87 or later. Copy this file into .gitlab-ci.yml, and put your own test
# command in it. Start the daemon with config/ci.yml, which suits a pipeline where every commit is
# a build.
#
# It needs these CI/CD variables:
#   SRGM_URL    the daemon's address
#   SRGM_TOKEN  the daemon's token, if it has one; mask it
stages: [test, outcome, gate]

default:
  image: buildpack-deps:bookworm
  before_script:
    - |
      srgm() {
        curl --silent --show-error --fail-with-body --retry 5 --retry-connrefused \
          --header "Authorization: Bearer $SRGM_TOKEN" --url-query "project=$CI_PROJECT_NAME" \
          --url-query "branch=$CI_COMMIT_REF_NAME" "$@"
      }
      # Each job is a run, so a retry is a run of its own. In a matrix, add the leg's name as `rig`.
      send() {
        srgm --request POST --url-query "build=$CI_COMMIT_SHA" --url-query "run=$CI_JOB_ID" \
          --url-query "link=$CI_JOB_URL" "$@" "$SRGM_URL/api/v1/files"
      }

# A failed test doesn't fail this job. The gate decides, so a waiver can release a build.
test:
  stage: test
  script:
    - rm -rf reports && mkdir reports
    # Replace `make test` with a command that writes its reports into reports/.
    - status=0; make test || status=$?
    - |
      files=()
      while IFS= read -r -d '' file; do
        files+=(--form "file=@\"$file\";filename=\"$file\"")
      done < <(find reports -type f -name '*.xml' -print0)
    - send --url-query "exit_status=$status" "${files[@]}"

# A job that timed out, or lost its runner, has sent nothing. It counts against the build, until
# a later attempt finishes.
broken:
  stage: outcome
  when: on_failure
  variables: {STATUS: "124"}
  script:
    - send --url-query "exit_status=$STATUS"

finished:
  extends: broken
  when: on_success
  variables: {STATUS: "0"}

gate:
  stage: gate
  when: always
  script:
    - status=0
    - >-
      srgm --url-query format=markdown --url-query "candidate=$CI_COMMIT_SHA"
      "$SRGM_URL/api/v1/projects/-/gate" > verdict.md || status=$?
    - cat verdict.md
    - exit "$status"
  artifacts:
    when: always
    expose_as: Release verdict
    paths: [verdict.md]
