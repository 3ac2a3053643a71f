#!/bin/sh
# Makes the demo's film: 24 seconds of drifting colors, a clock and a quiet scale, as HLS.
set -eu
cd "$(dirname "$0")/../packages/cli/assets/film"

ffmpeg -loglevel error -y \
  -f lavfi -i 'gradients=size=640x360:rate=24:nb_colors=4:c0=0xe4572e:c1=0xf3a712:c2=0x29bf9b:c3=0x3d5af1:x0=0:y0=0:x1=639:y1=359:speed=0.02' \
  -f lavfi -i "aevalsrc='0.1*exp(-4*mod(t,1))*sin(2*PI*220*pow(2,mod(floor(t),6)/6)*t)':sample_rate=22050" \
  -vf "drawtext=text=colorcdn:fontcolor=white:fontsize=72:x=(w-tw)/2:y=120,drawtext=text='%{eif\:t\:d\:2} s':fontcolor=white:fontsize=32:x=290:y=210" \
  -t 24 -c:v libx264 -preset veryslow -crf 31 -pix_fmt yuv420p -g 48 -sc_threshold 0 -c:a aac -b:a 16k \
  -f hls -hls_time 2 -hls_playlist_type vod -hls_segment_type fmp4 -hls_segment_filename 'segment-%02d.m4s' index.m3u8
