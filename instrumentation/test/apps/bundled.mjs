// Built with esbuild. The global fetch needs nothing; a client with a transport of its own needs the wrapper.
import { BedrockRuntimeClient, ConverseCommand } from "@aws-sdk/client-bedrock-runtime";
import OpenAI from "openai";
import { instrument, start, withAttribution } from "spanledger-instrumentation";

start();

const credentials = { accessKeyId: "test", secretAccessKey: "test" };
const bedrock = () =>
  new BedrockRuntimeClient({
    endpoint: process.env.HTTP2_URL,
    region: "us-east-1",
    defaultsMode: "standard",
    credentials,
  });
const command = () => new ConverseCommand({ modelId: "amazon.nova-lite-v1:0", messages: [] });

withAttribution({ user: "user-1" }, async () => {
  await new OpenAI({ baseURL: process.env.PROVIDER_URL, apiKey: "test" }).chat.completions.create({
    model: "gpt-4o-mini",
    messages: [],
  });
  await instrument(bedrock()).send(command());
  await bedrock().send(command());
});
