// Makes one call, and ends in the way that its argument names.
const body = JSON.stringify({ model: "gpt-4o-mini", messages: [] });
const response = await fetch(`${process.env.PROVIDER_URL}/chat/completions`, { method: "POST", body });
const ending = process.argv[2];
if (ending !== "unread") await response.json();

if (ending === "exit") process.exit(3);
if (ending === "throw") throw new Error("The app's own bug.");
if (ending === "handled") process.on("SIGTERM", () => setTimeout(() => process.exit(4), 10));
if (ending === "wait" || ending === "handled") {
  setInterval(() => {}, 1000);
  console.log("ready");
}
