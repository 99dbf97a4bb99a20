# Publishes the phone page at https://OWNER.github.io/REPOSITORY/. It has not been run yet.
# Once, under Settings > Pages, set Source to "GitHub Actions".
name: Phone page

on:
  workflow_dispatch:
  push:
    branches: [main]
    paths: [tools/vo2mask/web/**, .github/workflows/pages.yml]

permissions:
  contents: read
  pages: write
  id-token: write

concurrency: pages

jobs:
  publish:
    runs-on: ubuntu-latest
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/upload-pages-artifact@v3
        with:
          path: tools/vo2mask/web
      - id: deploy
        uses: actions/deploy-pages@v4
