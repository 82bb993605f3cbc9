"""What a user gives: data, scenario files and keywords."""
