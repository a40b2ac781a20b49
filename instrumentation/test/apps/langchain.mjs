// LangChain and LangGraph over OpenAI, with no span of the app's own. With an argument, OpenInference traces them too.
import * as manager from "@langchain/core/callbacks/manager";
import { awaitAllCallbacks } from "@langchain/core/callbacks/promises";
import { END, MessagesAnnotation, START, StateGraph } from "@langchain/langgraph";
import { ChatOpenAI } from "@langchain/openai";

let sdk;
if (process.argv[2]) {
  const { NodeSDK } = await import("@opentelemetry/sdk-node");
  const { LangChainInstrumentation } = await import("@arizeai/openinference-instrumentation-langchain");
  sdk = new NodeSDK({ autoDetectResources: false });
  sdk.start();
  new LangChainInstrumentation().manuallyInstrument(manager);
}

const model = new ChatOpenAI({
  model: "gpt-4o-mini",
  apiKey: "test",
  configuration: { baseURL: process.env.PROVIDER_URL },
});
await model.invoke("Secret");
for await (const _ of await model.stream("Secret"));

const step = async ({ messages }) => ({ messages: [await model.invoke(messages)] });
await new StateGraph(MessagesAnnotation)
  .addNode("plan", step)
  .addNode("write", step)
  .addEdge(START, "plan")
  .addEdge("plan", "write")
  .addEdge("write", END)
  .compile()
  .invoke({ messages: ["Secret"] });

await awaitAllCallbacks();
await sdk?.shutdown();
