// The CommonJS twin of clients.mjs.
require("./each-client.cjs")({
  ...require("@ai-sdk/openai"),
  ...require("@anthropic-ai/sdk"),
  ...require("@aws-sdk/client-bedrock-runtime"),
  ...require("@google/genai"),
  ...require("ai"),
  ...require("openai"),
  ...require("spanledger-instrumentation"),
});
