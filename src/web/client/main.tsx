import { render } from "preact";
import { App } from "./shell/app.tsx";
import "./styles/base.css";
import "./styles/controls.css";
import "./styles/shell.css";
import "./styles/blocks.css";
import "./styles/data.css";
import "./styles/forms.css";
import "./styles/why.css";
import "./styles/print.css";

render(<App />, document.body);
