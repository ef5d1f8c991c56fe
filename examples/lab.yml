defaults:
  unit: hour
  release_rule: demonstration
  risk: 0.1
  target_mttf: 50
  test_length: 1152
  requirements:
    crashes: {severity: [crash, hang], target_mttf: 500, test_length: 1152}
