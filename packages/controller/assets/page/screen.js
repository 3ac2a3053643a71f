// Runs in a sandboxed frame, so that the code which reads playlists from anywhere never sees the token.
import Hls, { FetchLoader } from './hls.js';

const tell = (news) => parent.postMessage(news, new URL(location.href).origin);
const video = document.querySelector('video');
let hls;

function play(url) {
  hls = new Hls({
    loader: FetchLoader,
    // The browser's own cache would replay an old Cache-Status.
    fetchSetup: (context, init) => new Request(context.url, { ...init, cache: 'no-store' }),
  });
  hls.on(Hls.Events.FRAG_LOADED, (_, { frag, networkDetails }) =>
    tell({ segment: frag.url, cacheStatus: networkDetails?.headers.get('cache-status') ?? '' }),
  );
  hls.on(Hls.Events.ERROR, (_, { fatal, error }) => fatal && tell({ problem: error.message }));
  hls.loadSource(url);
  hls.attachMedia(video);
  // Browsers hold `autoplay` back while the video is out of view. A refusal leaves the controls to start it.
  hls.on(Hls.Events.MANIFEST_PARSED, () => video.play().catch(() => {}));
}

addEventListener('message', ({ source, data: { url } }) => {
  if (source !== parent) return;
  hls?.destroy();
  hls = undefined;
  if (!Hls.isSupported()) tell({ problem: 'this browser has no Media Source Extensions' });
  else if (url) play(url);
});
tell({ ready: true });
