"""The remote processing unit: clustering, the statistical stage, power control and the API."""
