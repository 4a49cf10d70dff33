# Launcher tiles. Each runs a one-cell notebook in a short-lived panel, which does the copying.
# A panel of this type waits for its kernel. A console does not, and drops code that comes too early.
# A catalog of our own would come last, below the fold of a laptop; "Notebook" would not show the icons.
- title: Lessons
  icon: spckit-lessons.svg
  description: Open your own copy of the course on statistical process monitoring
  catalog: Other
  type: notebook-grid
  source: spckit-lessons.ipynb

- title: Studio
  icon: spckit-studio.svg
  description: From a data file to a control chart and a report, without Python
  catalog: Other
  type: notebook-grid
  source: spckit-studio.ipynb
