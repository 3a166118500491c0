site_name: Clearbook
site_description: The event-sourced position ledger of a clearing house
site_dir: .cache/site
strict: true

theme:
  name: material
  font: false  # the fonts would come from another host
  features:
    - content.code.copy
    - navigation.footer
    - search.highlight
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - index.md
      - tutorial.md
      - concepts.md
      - glossary.md
  - Guides:
      - guides/publisher.md
      - guides/subscriber.md
      - guides/operator.md
      - guides/disputes.md
  - Daily work:
      - day.md
      - console.md
      - command-line.md
      - reports.md
      - mistakes.md
  - Connecting:
      - events.md
      - files.md
      - bank-files.md
      - market-history.md
      - fpml.md
      - api.md
      - alerts.md
      - webhooks.md
  - The rules:
      - rules.md
      - limits.md
      - swaps.md
      - eligibility.md
      - indices.md
      - calendars.md
      - post-trade.md
      - securities.md
      - futures.md
      - failure-to-pay.md
      - default.md
      - clauses.md
  - Disputes:
      - disputes.md
      - evidence.md
      - verifying.md
  - Operating:
      - operating.md
      - monitoring.md
      - backups.md
      - rewinding.md
      - deploying.md
      - access.md
      - upgrading.md
      - runbook.md
      - guarantees.md
      - checkpoints.md
  - Reference:
      - reference/commands.md
      - reference/events.md
      - reference/reason-codes.md
      - reference/alerts.md
      - reference/settings.md
      - reference/routes.md
      - journal-format.md
      - evidence-format.md
      - checkpoint-format.md
      - limit-figures.md
  - Performance:
      - performance.md
      - benchmarks.md
      - old-book.md
  - Development:
      - architecture.md
      - contributing.md
      - testing.md
