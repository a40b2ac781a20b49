// One call through each client, each with a transport that is not the global fetch.
import { createOpenAI } from "@ai-sdk/openai";
import Anthropic from "@anthropic-ai/sdk";
import { BedrockRuntimeClient, ConverseStreamCommand } from "@aws-sdk/client-bedrock-runtime";
import { GoogleGenAI } from "@google/genai";
import { generateText } from "ai";
import OpenAI from "openai";
import { withAttribution } from "spanledger-instrumentation";
import callEach from "./each-client.cjs";

await callEach({
  createOpenAI,
  Anthropic,
  BedrockRuntimeClient,
  ConverseStreamCommand,
  GoogleGenAI,
  generateText,
  OpenAI,
  withAttribution,
});
