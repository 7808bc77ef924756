sources:
  clicks: { type: file, path: data/clicks.csv }
  pages: { type: file, path: data/pages.csv }
steps:
  named:
    type: join
    left: clicks
    right: pages
    on: { page: path }
    table: true
    kind: left
    select: { id: left.id, page: left.page, team: right.team ?? "nobody" }
sinks:
  out: { type: print, input: named }
