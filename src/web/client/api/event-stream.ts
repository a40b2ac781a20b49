export interface ServerEvent {
  readonly name: string;
  readonly data: string;
}

/** Reads the server's event stream from pieces cut anywhere. EventSource would do, if it could send a key. */
export function eventReader(): (text: string) => ServerEvent[] {
  let rest = "";
  return (text) => {
    const frames = (rest + text).split("\n\n");
    rest = frames.pop() ?? "";
    return frames.flatMap((frame) => {
      const lines = frame.split("\n");
      const [name, data] = ["event: ", "data: "].map((start) =>
        lines.find((line) => line.startsWith(start))?.slice(start.length),
      );
      return name && data ? [{ name, data }] : [];
    });
  };
}
