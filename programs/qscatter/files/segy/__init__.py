"""SEG-Y and SU files, and the survey grid that their headers describe."""
