FROM python:3.11-slim

COPY . /src
RUN pip install --no-cache-dir /src && useradd --create-home cutstream

USER cutstream
WORKDIR /home/cutstream
ENV NUMBA_CACHE_DIR=/home/cutstream/.cache/numba
# The demo compiles kernels into the image, so that a new worker need not.
RUN cutstream demo > /dev/null

CMD ["cutstream", "--help"]
