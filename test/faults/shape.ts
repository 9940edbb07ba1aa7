const OPAQUE = /[\w+/=.$,-]{20,}|rc[djp]?_\w+|\d{13}/g;
const TIME = /^\d{13}$/;
/** What differs between two correct outcomes: how far a delivery has got, and running numbers. */
const PROGRESS = [
  "email_status",
  "attempts",
  "due_at",
  "last_error",
  "response_status",
  "ip",
  "user_agent",
  "updated_at",
  "seq",
  "version",
  "stored_bytes",
  "stored_before",
  "narrowed",
  "webhook_turn_at",
  "mail_turn_at",
  "product_turn_at",
  "stripe_turn_at",
  "failing_since",
  "last_failed_at",
];

function lineOf(table, row, show) {
  const columns = Object.entries(row).filter(([column]) => !PROGRESS.includes(column));
  const cells = columns.map(([column, held]) => {
    const place = `${table} ${columns[0][1]} ${column}`;
    return `${column}: ${JSON.stringify(held)}`.replace(OPAQUE, (value) => show(value, place));
  });
  return `${table} ${cells.join(" ")}`;
}

function mapRows({ counters: _, outbox, access_changes, ...tables }, change) {
  // A repeat touches the same callers again, which changes nothing.
  const touched = [...new Set(access_changes.map(({ subject }) => subject))].map((subject) => ({ subject }));
  const queued = outbox.map(({ ref, kind, give_up_at }) => ({ ref, kind, give_up_at }));
  return Object.entries({ ...tables, queued, touched }).flatMap(([table, rows]) =>
    rows.map((row) => change(table, row)).sort(),
  );
}

/** Gives a function that blanks out random values and times that are new, so that two runs of one change look the same. */
export function shapeSince(start) {
  const known = new Set(JSON.stringify(start).match(OPAQUE));
  // A time is old only where it stood: the clock passes the expiries of `start`, and a new row may hit one exactly.
  const stood = new Set();
  mapRows(start, (table, row) => lineOf(table, row, (value, place) => stood.add(`${place} ${value}`)));
  const isOld = (value, place) => (TIME.test(value) ? stood.has(`${place} ${value}`) : known.has(value));
  // Most rows come again and again.
  const lines = new Map();
  return (dump) =>
    mapRows(dump, (table, row) => {
      const key = table + JSON.stringify(row);
      if (!lines.has(key))
        lines.set(
          key,
          lineOf(table, row, (value, place) => (isOld(value, place) ? value : "*")),
        );
      return lines.get(key);
    });
}
