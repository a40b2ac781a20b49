const COMMENT = /--[^\n]*|\/\*[\s\S]*?\*\//;
const QUOTED = /\b[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|(\$\w*\$)[\s\S]*?\1/;
const TOKEN = new RegExp(`${COMMENT.source}|${QUOTED.source}|;`, "g");
const COMMENTS = new RegExp(COMMENT.source, "g");

/**
 * Splits one of the project's own SQL files at the semicolons that end its statements. It knows comments and every kind
 * of quote, but not nested comments or `begin atomic` bodies.
 */
export function statementsOf(sql: string): string[] {
  const ends = [...sql.matchAll(TOKEN)].filter(([token]) => token === ";").map(({ index }) => index);
  return [...ends, sql.length]
    .map((end, place) => sql.slice((ends[place - 1] ?? -1) + 1, end).trim())
    .filter((statement) => statement.replace(COMMENTS, "").trim() !== "");
}
