import type { PageData } from "../../graph/html.ts";
import { byId } from "../../graph/viewer/dom.ts";
import { Viewer } from "../../graph/viewer/viewer.ts";

new Viewer(JSON.parse(byId("data").textContent) as PageData).start();
