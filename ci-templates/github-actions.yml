# Sends each test report to a srgm-stream daemon, and then gates on that build. It needs only curl,
# in version 7.87 or later. Copy this file to .github/workflows/, and put your own test command in
# it. Start the daemon with config/ci.yml, which suits a pipeline where every commit is a build.
#
# It needs these settings of the repository:
#   variable SRGM_URL    the daemon's address
#   secret   SRGM_TOKEN  the daemon's token, if it has one
name: Release gate

on:
  push:
  workflow_dispatch:

permissions:
  contents: read

env:
  SRGM_URL: ${{ vars.SRGM_URL }}
  PROJECT: ${{ github.event.repository.name }}
  BUILD: ${{ github.sha }}
  BRANCH: ${{ github.ref_name }}
  # All jobs of one attempt count as one test run, and a retry is a run of its own.
  RUN: ${{ github.run_id }}-${{ github.run_attempt }}
  LINK: ${{ github.server_url }}/${{ github.repository }}/actions/runs/${{ github.run_id }}

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      # A failed test doesn't fail this job. The gate decides, so a waiver can release a build.
      - name: Run the tests
        run: |
          rm -rf reports && mkdir reports
          # Replace `make test` with a command that writes its reports into reports/.
          status=0; make test || status=$?
          echo "$status" > exit-status
      - name: Send the reports
        if: ${{ always() }}
        env:
          SRGM_TOKEN: ${{ secrets.SRGM_TOKEN }}
          RIG: ${{ matrix.os }}
        run: |
          files=()
          while IFS= read -r -d '' file; do
            files+=(--form "file=@\"$file\";filename=\"$file\"")
          done < <(find reports -type f -name '*.xml' -print0)
          # A test command that was cut off has written no status.
          curl --silent --show-error --fail-with-body --retry 5 --retry-connrefused \
            --request POST --header "Authorization: Bearer $SRGM_TOKEN" "${files[@]}" \
            --url-query "project=$PROJECT" --url-query "build=$BUILD" \
            --url-query "branch=$BRANCH" --url-query "run=$RUN" --url-query "rig=$RIG" \
            --url-query "link=$LINK" --url-query "exit_status=$(cat exit-status || echo 124)" \
            "$SRGM_URL/api/v1/files"

  gate:
    needs: test
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    env:
      SRGM_TOKEN: ${{ secrets.SRGM_TOKEN }}
    steps:
      # A job that timed out, or lost its runner, may have sent nothing. It counts against the
      # build, until a later attempt finishes.
      - name: Say whether every test job finished
        env:
          STATUS: ${{ needs.test.result == 'success' && '0' || '124' }}
        run: |
          curl --silent --show-error --fail-with-body --retry 5 --retry-connrefused \
            --request POST --header "Authorization: Bearer $SRGM_TOKEN" \
            --url-query "project=$PROJECT" --url-query "build=$BUILD" \
            --url-query "branch=$BRANCH" --url-query "run=$RUN" --url-query "link=$LINK" \
            --url-query "exit_status=$STATUS" "$SRGM_URL/api/v1/files"
      - name: Ask whether the build is ready
        run: |
          curl --silent --show-error --fail-with-body --retry 5 --retry-connrefused \
            --header "Authorization: Bearer $SRGM_TOKEN" --url-query format=markdown \
            --url-query "project=$PROJECT" --url-query "candidate=$BUILD" \
            --url-query "branch=$BRANCH" "$SRGM_URL/api/v1/projects/-/gate" |
            tee -a "$GITHUB_STEP_SUMMARY"
