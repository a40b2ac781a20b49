// The entry for `node --import spanledger-instrumentation/register`. Settings come from the environment.
import { start } from "./start.ts";

start();
