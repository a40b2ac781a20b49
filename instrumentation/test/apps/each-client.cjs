const { request } = require("node:http");
const { Readable } = require("node:stream");

const { PROVIDER_URL: url, HTTP2_URL: http2Url } = process.env;

function overHttp(input, { method, headers, body }) {
  return new Promise((resolve, reject) => {
    request(String(input), { method, headers: Object.fromEntries(new Headers(headers)) }, (reply) => {
      resolve(new Response(Readable.toWeb(reply), { status: reply.statusCode, headers: reply.headers }));
    })
      .on("error", reject)
      .end(body);
  });
}

async function overGlobalFetch(input, { method, headers, body }) {
  await new Promise(setImmediate);
  return fetch(input, { method, headers, body });
}

module.exports = async (sdk) => {
  const messages = [{ role: "user", content: "Secret" }];
  const openAi = (fetch) => new sdk.OpenAI({ baseURL: url, apiKey: "test", fetch }).chat.completions;
  const calls = {
    plain: () => openAi().create({ model: "gpt-4o-mini", messages }),
    wrapped: () => openAi(overGlobalFetch).create({ model: "gpt-4o-mini", messages }),
    openai: () => openAi(overHttp).stream({ model: "gpt-4o-mini", messages }).done(),
    anthropic: () =>
      new sdk.Anthropic({ baseURL: url, apiKey: "test", fetch: overHttp }).messages.create({
        model: "claude-haiku-4-5",
        max_tokens: 400,
        messages,
      }),
    google: () =>
      new sdk.GoogleGenAI({ apiKey: "test", httpOptions: { baseUrl: url, fetch: overHttp } }).models.generateContent({
        model: "gemini-2.5-flash",
        contents: "Secret",
      }),
    vercel: () =>
      sdk.generateText({
        model: sdk.createOpenAI({ baseURL: url, apiKey: "test", fetch: overHttp })("gpt-5"),
        messages,
      }),
    async bedrock() {
      const credentials = { accessKeyId: "test", secretAccessKey: "test" };
      const client = new sdk.BedrockRuntimeClient({
        endpoint: http2Url,
        region: "us-east-1",
        defaultsMode: "standard",
        credentials,
      });
      const { stream } = await client.send(
        new sdk.ConverseStreamCommand({ modelId: "amazon.nova-lite-v1:0", messages: [] }),
      );
      for await (const _ of stream);
    },
  };
  for (const [user, call] of Object.entries(calls)) await sdk.withAttribution({ user }, call);
};
